"""The names under which people write each column."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import fields

from optinv.model.parts import Link, Node

_UNIT = re.compile(
    r"\s*[(\[]([^()\[\]]*)[)\]]\s*$|\s*(%)\s*$|[\s_](?:in[\s_])?(days|weeks|months)$"
)


def header_key(header: str) -> str:
    """`Lead Time (weeks)`, `lead_time` and `LeadTime` all give `leadtime`."""
    plain = unicodedata.normalize("NFKD", _UNIT.sub("", header[:200].casefold()))
    return "".join(filter(str.isalnum, plain))


def header_unit(header: str) -> str:
    """`weeks` for `Lead Time (weeks)`."""
    found = _UNIT.search(header[:200].casefold())
    return "".join(filter(None, found.groups())).strip() if found else ""


class Vocabulary:
    """Roles, each with its other names. Where two columns fit one role, the earlier name wins."""

    def __init__(self, aliases: Mapping[str, str]) -> None:
        self.roles = tuple(aliases)
        self._found = {
            header_key(name): (role, rank)
            for role, others in aliases.items()
            for rank, name in enumerate([role, *others.split()])
        }

    def role(self, header: str) -> str | None:
        return self._found.get(header_key(header), (None, 0))[0]

    def rank(self, header: str) -> int:
        return self._found[header_key(header)][1]


_PLACES = (
    "node_name node_id location location_name location_id location_code site site_name site_id "
    "store store_name store_id store_nbr store_no store_number store_code shop branch facility "
    "warehouse stage stage_name"
)


def _columns(part: type, other_names: dict[str, str]) -> Vocabulary:
    """Each field of a node or a link is a column, with or without `other_names`."""
    own = {field.name for field in fields(part)} - {"demand", "supplier", "customer"}
    return Vocabulary(other_names | dict.fromkeys(sorted(own - other_names.keys()), ""))


NODE_COLUMNS = _columns(
    Node,
    {
        "name": f"node {_PLACES} id",
        "holding_cost": "holding holding_costs carrying_cost storage_cost inventory_cost",
        "shortage_cost": "shortage shortage_costs stockout_cost lost_sale_cost lost_sales_cost "
        "backorder_cost penalty penalty_cost",
        "initial_stock": "initial_inventory opening_stock starting_stock start_stock",
        "max_level": "maximum_level",
        "min_fill_rate": "minimum_fill_rate",
        "order_cost": "ordering_cost fixed_order_cost setup_cost",
        "min_order": "minimum_order min_order_quantity minimum_order_quantity min_order_qty moq",
        "order_multiple": "pack_size case_pack lot_size batch_size",
        "review_period": "review_interval",
        "demand_distribution": "distribution",
        "demand_mean": "mean_demand average_demand avg_demand mean",
        "demand_sd": "demand_std demand_stdev demand_std_dev demand_standard_deviation sd_demand "
        "std_demand standard_deviation sd std stdev std_dev",
        "demand_shape": "",
        "demand_scale": "",
        "demand_low": "",
        "demand_high": "",
        "demand_value": "",
        "demand_values": "",
        "demand_probabilities": "",
    },
)

LINK_COLUMNS = _columns(
    Link,
    {
        "from": "supplier from_node from_location ship_from origin source vendor",
        "to": "customer to_node to_location ship_to destination dest target receiver",
        "share": "shares split fraction proportion allocation quota percent percentage",
        "lead_time": "lead_times lead lt transit_time delivery_time delay",
        "unit_cost": "transport_cost shipping_cost freight_cost cost_per_unit",
        "capacity": "max_flow max_quantity",
    },
)

DEMAND_COLUMNS = Vocabulary(
    {
        "date": "sales_date sale_date order_date transaction_date invoice_date posting_date "
        "timestamp datetime ds datum fecha week_start week_starting week_ending week_end",
        "period": "t time periode",
        "day": "tag jour dia",
        "week": "wk week_no week_number calendar_week iso_week year_week woche kw semaine semana",
        "month": "year_month monat mois mes",
        "year": "jahr annee",
        "node": f"{_PLACES} market customer name",
        "quantity": "qty demand units units_sold unit_sales quantity_sold qty_sold sales_qty "
        "sales_quantity sales_units order_qty sold sales volume menge value amount",
        "item": "sku item_id item_name item_nbr item_no item_number item_code sku_id product "
        "product_id product_code product_name article material part part_number",
        "scenario": "scenario_id replication",
    }
)

RESULT_COLUMNS = Vocabulary(
    {"node": f"name {_PLACES}", "item": "sku"}
    | dict.fromkeys(("policy", "policy_settings", "status", "error"), "")
)

SETTING_COLUMNS = Vocabulary(
    {"setting": "settings key name parameter option", "value": "values", "note": "notes comment"}
)

SHEETS = Vocabulary(
    {
        "nodes": "node locations sites",
        "links": "link lanes arcs edges routes",
        "demand": "sales history demand_history sales_history",
        "settings": "setting options",
    }
)
