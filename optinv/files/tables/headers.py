"""The names under which people write each column."""

from dataclasses import fields

from optinv.files.tables.vocabulary import Role, Vocabulary, Words
from optinv.model.parts import Link, Node

_PLACES = (
    "node_name node_id location location_name location_id location_code site site_name site_id "
    "store store_name store_id store_nbr store_no store_number store_code shop branch facility "
    "warehouse stage stage_name"
)
_PLACE_WORDS = (
    "node location loc site store shop branch facility warehouse whse wh plant depot dc outlet "
    "distributioncenter distributioncentre fulfillmentcenter werks werk filiale lager standort"
)
_ID_WORDS = "id code no nr nbr num number nummer key ref name"
_A_PLACE = Words(_PLACE_WORDS, f"{_ID_WORDS} inventory stock")
_AN_ITEM = Role(
    "sku item_id item_name item_nbr item_no item_number item_code sku_id product product_id "
    "product_code product_name article material part part_number",
    Words(
        "sku item product prod article artikel material matnr part stockcode upc ean gtin barcode "
        "asin plu articulo producto produit produkt",
        f"{_ID_WORDS} variant lineitem seller merchant internal inventory",
    ),
    Words("description desc title bezeichnung", "item product article material part sku"),
)
_MINIMUM = "minimum_order min_order_quantity minimum_order_quantity min_order_qty moq"
_MULTIPLE = "pack_size case_pack lot_size batch_size"
_TERMS = {
    "min_order": Role(_MINIMUM, Words("minorder minimumorder moq", "qty quantity size")),
    "order_multiple": Role(
        _MULTIPLE, Words("ordermultiple packsize casepack roundingvalue", "qty quantity")
    ),
}


def _columns(part: type, roles: dict[str, Role | str]) -> Vocabulary:
    """Each field of a node or a link is a column, with or without other names."""
    own = {field.name for field in fields(part)} - {"demand", "supplier", "customer"}
    return Vocabulary(roles | dict.fromkeys(sorted(own - roles.keys()), "") | {"item": _AN_ITEM})


NODE_COLUMNS = _columns(
    Node,
    {
        "name": Role(f"node {_PLACES} id", _A_PLACE),
        "holding_cost": Role(
            "holding holding_costs carrying_cost storage_cost inventory_cost",
            Words("holding carrying storagecost lagerkosten", "cost costs unit inventory stock"),
        ),
        "shortage_cost": Role(
            "shortage shortage_costs stockout_cost lost_sale_cost lost_sales_cost backorder_cost "
            "penalty penalty_cost",
            Words("shortagecost stockoutcost backordercost penalty", "cost unit stockout shortage"),
        ),
        "initial_stock": "initial_inventory opening_stock starting_stock start_stock",
        "max_level": "maximum_level",
        "min_fill_rate": "minimum_fill_rate",
        "order_cost": Role(
            "ordering_cost fixed_order_cost setup_cost cost_per_order",
            Words("ordercost orderingcost setupcost", "fixed"),
        ),
        **_TERMS,
        "review_period": Role("review_interval", Words("review ordercycle", "cycle interval time")),
        "demand_distribution": "distribution",
        "demand_mean": Role(
            "mean_demand average_demand avg_demand mean",
            Words("meandemand averagedemand avgdemand demandavg demandaverage"),
        ),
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

_END = f"{_PLACE_WORDS} {_ID_WORDS} ship transfer"
LINK_COLUMNS = _columns(
    Link,
    {
        "from": Role(
            "supplier from_node from_location ship_from origin source vendor",
            Words("from supplier supplying origin source vendor sending lieferant", _END),
        ),
        "to": Role(
            "customer to_node to_location ship_to destination dest target receiver",
            Words("to customer destination dest receiving", _END),
            _A_PLACE,
        ),
        "share": Role(
            "shares split fraction proportion allocation quota percent percentage",
            Words("share split quota", "order sourcing supplier"),
        ),
        "lead_time": Role(
            "lead_times lead lt transit_time delivery_time delay",
            Words(
                "leadtime lt transittime deliverytime delivtime lieferzeit",
                "planned pl supplier vendor purchase purchasing replenishment avg average mean "
                "calendar",
            ),
            Words("transit delivery shippingtime"),
        ),
        "lead_time_unit": "lead_time_uom lt_unit lt_uom time_unit transit_time_unit",
        "unit_cost": "transport_cost shipping_cost freight_cost cost_per_unit",
        "capacity": "max_flow max_quantity",
        **_TERMS,
    },
)

_DATE = "date datum dt fecha timestamp"
_CALENDAR = "fiscal calendar iso sales order id no nr num number of"
_COUNT = "quantity quantities qty qte units pieces pcs demand menge"
_FORECAST = "forecast fcst prognose"
DEMAND_COLUMNS = Vocabulary(
    {
        "date": Role(
            "sales_date sale_date order_date transaction_date invoice_date posting_date "
            "timestamp datetime ds datum fecha week_start week_starting week_ending week_end",
            Words(
                f"{_DATE} createdat createdon orderedat soldat budat audat erdat fkdat",
                "order ordered sales sale sold transaction trans txn trx invoice posting document "
                "doc billing purchase created creation business calendar week start ending end "
                "time key id of beleg buchungs auftrags rechnungs verkaufs",
            ),
            Words(
                _DATE,
                "ship shipped shipping shipment delivery due required requested promised actual "
                "planned scheduled payment receipt liefer",
            ),
        ),
        "period": Role("t time periode", Words("period", _CALENDAR)),
        "day": "tag jour dia",
        "week": Role(
            "wk week_no week_number calendar_week iso_week year_week woche kw semaine semana",
            Words("week wk kalenderwoche", f"{_CALENDAR} year"),
        ),
        "month": Role("year_month monat mois mes", Words("month", f"{_CALENDAR} year")),
        "year": Role("jahr annee", Words("year fy", _CALENDAR)),
        "node": Role(f"{_PLACES} market customer name", _A_PLACE),
        "quantity": Role(
            "qty demand units_sold unit_sales quantity_sold qty_sold sales_qty sales_quantity "
            "sales_units order_qty sold menge",
            Words(
                f"{_COUNT} sold salesvolume consumption usage anzahl absatz stuckzahl cantidad "
                "unidades quantite quantita aantal kwmeng fkimg",
                "order orders ordered sales sale shipped ship invoiced invoice delivered billed "
                "purchased requested issued actual net gross total item items lineitem line "
                "product customer number no of in base daily weekly monthly pos verkaufs auftrags "
                "bestell vendida vendidas vendue",
            ),
            Words("sales volume value amount"),
        ),
        "item": _AN_ITEM,
        "scenario": "scenario_id replication",
        "forecast": Role(
            "", Words(_FORECAST, f"{_COUNT} forecasted sales statistical stat final consensus")
        ),
        "in_stock": "is_in_stock in_stock_flag available is_available availability",
        "out_of_stock": "is_out_of_stock stockout is_stockout stockout_flag oos oos_flag sold_out",
        "unit": Role("", Words("uom unitofmeasure meins einheit", "base sales order code mengen")),
    }
)

# What a header may mention, though it fits no role as a whole.
OF_AN_ITEM = Words(
    " ".join([*_AN_ITEM.compound.heads, "category family brand variant model style"])
)
OF_A_COUNT = Words(f"{_COUNT} sold count orders ordered shipped issued cases")
OF_SALES = Words("sales sale volume")
OF_MONEY = Words(
    "price cost revenue amount amt value profit margin discount tax vat fee freight total subtotal "
    "preis umsatz wert netwr precio prix usd eur gbp $ € £"
)
OF_OTHER_COUNTS = Words(
    f"{_FORECAST} plan planned budget return returned cancelled canceled onhand inventory stock "
    "weight pack case per promo promotion onpromotion"
)
OF_A_PERSON = Words("manager owner planner buyer")
OF_A_SALE = Words(
    "customer client buyer account channel order invoice receipt document transaction line row "
    "status type payment currency country region state city zip postal territory segment rep "
    "salesperson cashier user note notes remark comment promo promotion holiday weekday day "
    "hour time shift quarter season kunde beleg vbeln posnr kunnr ship shipping carrier priority "
    "method mode source staff employee reason register till terminal email receipt address "
    "discount coupon campaign event weather"
)
A_NAME = Words("name description desc title bezeichnung")
AN_ID = Words(f"{_ID_WORDS} line row zip postal")

RESULT_COLUMNS = Vocabulary(
    {"node": f"name {_PLACES}", "item": "sku"}
    | dict.fromkeys(("policy", "policy_settings", "refit", "status", "error"), "")
)

_AMOUNT = "qty quantity units total"
STOCK_COLUMNS = Vocabulary(
    {
        "node": Role(f"name {_PLACES}", _A_PLACE),
        "item": _AN_ITEM,
        "on_hand": Role(
            "stock inventory soh qoh unrestricted labst bestand lagerbestand",
            Words("onhand instock physical", f"{_AMOUNT} stock inventory current"),
            Words("stock inventory qty quantity", f"{_AMOUNT} current closing level"),
        ),
        "on_order": Role(
            "ordered incoming inbound pipeline",
            Words("onorder intransit openpo openpurchaseorders openorders", f"{_AMOUNT} stock"),
        ),
        "backlog": Role("", Words("backlog backorders backordered backorder", _AMOUNT)),
        "from": "supplier vendor origin",
        "due": "due_in arrives_in",
    }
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
        "stock": "",
    }
)
