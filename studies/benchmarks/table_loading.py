"""How long a sales table takes to load, and how soon input past the limits is refused.

    python -m studies.benchmarks.table_loading [--rows 100000 1000000] [--quick]

Each load runs in a fresh process, on one thread. Seconds are its processor time. Memory is its peak
resident size, less that of a process that loads a table of one row.
"""

import os
import tempfile
import time
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import xlsxwriter

import optinv as oi
from optinv.checks import limits
from studies.benchmarks.processes import in_fresh_process, peak_megabytes
from studies.common import print_header, print_row, read_flags

STORES = 500
HEADER = "date,store,qty\n"


def write_network(folder: Path, sales: str = "sales.csv") -> Path:
    stores = [f"store {number}" for number in range(STORES)]
    (folder / "nodes.csv").write_text("\n".join(["name", *stores]))
    (folder / "links.csv").write_text("\n".join(["from,to,lt", *(f"plant,{s},2" for s in stores)]))
    (folder / "model.toml").write_text(
        f'sources = ["plant"]\nnodes = "nodes.csv"\nlinks = "links.csv"\ndemand.file = "{sales}"\n'
    )
    return folder / "model.toml"


def sales_rows(count: int) -> Iterator[tuple[date, str, float]]:
    """A row for each day and store, shuffled."""
    rng = np.random.default_rng(0)
    days = [date(1990, 1, 1) + timedelta(day) for day in range(count // STORES + 1)]
    for cell, quantity in zip(rng.permutation(count), rng.gamma(5, 400, count), strict=True):
        yield days[cell // STORES], f"store {cell % STORES}", quantity


def whole_units(folder: Path, rows: int) -> Path:
    with (folder / "sales.csv").open("w") as file:
        file.write(HEADER)
        file.writelines(f"{day},{store},{sold:.0f}\n" for day, store, sold in sales_rows(rows))
    return write_network(folder)


def long_decimals(folder: Path, rows: int) -> Path:
    """No quantity is repeated, so each is parsed."""
    with (folder / "sales.csv").open("w") as file:
        file.write(HEADER)
        file.writelines(f"{day},{store},{sold}\n" for day, store, sold in sales_rows(rows))
    return write_network(folder)


def european(folder: Path, rows: int) -> Path:
    """The slowest kind of text: UTF-16, 31.01.2025, and 1.234,5678 with hardly a value repeated."""
    marks = str.maketrans(",.", ".,")
    with (folder / "sales.csv").open("w", encoding="utf-16") as file:
        file.write(HEADER.replace(",", ";"))
        for day, store, sold in sales_rows(rows):
            file.write(f"{day:%d.%m.%Y};{store};{f'{sold:,.4f}'.translate(marks)}\n")
    return write_network(folder)


def workbook(folder: Path, rows: int) -> Path:
    options = {"default_date_format": "yyyy-mm-dd", "constant_memory": True}
    with xlsxwriter.Workbook(folder / "sales.xlsx", options) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER.strip().split(","))
        for row, (day, store, sold) in enumerate(sales_rows(rows), 1):
            sheet.write_row(row, 0, (day, store, round(sold)))
    return write_network(folder, "sales.xlsx")


def oversized_file(folder: Path) -> None:
    os.truncate(folder / "sales.csv", limits.MAX_FILE_BYTES + 1)


def five_million_nodes(folder: Path) -> None:
    with (folder / "nodes.csv").open("w") as file:
        file.writelines(f"{name}\n" for name in ("name", *range(5_000_000)))


def a_million_links(folder: Path) -> None:
    with (folder / "links.csv").open("a") as file:
        file.writelines(f"\nplant {n // STORES},store {n % STORES},1" for n in range(1_000_000))


def too_many_cells(folder: Path) -> None:
    with (folder / "sales.csv").open("a") as file:
        file.writelines(["1,1,1\n" * 1_000_000] * (limits.MAX_TABLE_CELLS // 3_000_000 + 1))


def eight_thousand_years_of_days(folder: Path) -> None:
    rows = (f"{year}-01-0{year % 7 + 1},store 1,1\n" for year in range(2000, 10_000))
    (folder / "sales.csv").write_text(HEADER + "".join(rows))


def zip_bomb(folder: Path) -> None:
    with (
        zipfile.ZipFile(folder / "sales.csv", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        book.open("xl/worksheets/sheet1.xml", "w") as sheet,
    ):
        sheet.writelines([bytes(1_000_000)] * 600)


def cell_in_the_far_corner(folder: Path) -> None:
    with xlsxwriter.Workbook(folder / "sales.csv") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("XFD1048576", 1)


def load(path: Path) -> tuple[float, float, bool]:
    """Seconds, peak megabytes, and whether the model was refused."""
    warnings.simplefilter("ignore")
    load_model, start, refused = oi.load_model, time.process_time(), False
    try:
        load_model(path)
    except oi.InputError:
        refused = True
    return time.process_time() - start, peak_megabytes(), refused


def main() -> None:
    options = read_flags(__doc__, {"rows": [2_000]}, rows=[100_000, 1_000_000])
    writers, spoilers = [european], [cell_in_the_far_corner]
    if not options.quick:
        writers = [whole_units, long_decimals, european, workbook]
        spoilers += [oversized_file, eight_thousand_years_of_days]
        spoilers += [five_million_nodes, a_million_links, too_many_cells, zip_bomb]

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _, idle, _ = in_fresh_process(load, whole_units(folder, 1))
        print_header("Table", "Rows", "Seconds", "MB")
        for write in writers:
            for rows in options.rows:
                if write is not workbook or rows < 2**20:
                    # Written elsewhere too: a child inherits the peak memory of its parent.
                    path = in_fresh_process(write, folder, rows)
                    seconds, peak, refused = in_fresh_process(load, path)
                    assert not refused
                    print_row(write.__name__, f"{rows:,}", f"{seconds:.2f}", f"{peak - idle:.0f}")
        print_header("Refused", "Seconds", "MB")
        for spoil in spoilers:
            path = whole_units(folder, 1)
            in_fresh_process(spoil, folder)
            seconds, peak, refused = in_fresh_process(load, path)
            assert refused
            print_row(spoil.__name__, f"{seconds:.2f}", f"{peak - idle:.0f}")


if __name__ == "__main__":
    main()
