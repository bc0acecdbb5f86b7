import os
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from optinv import InputError, InputWarning
from optinv.files.models.model_file import read_model_file


class Folder:
    """A small, clean model in tables. A test replaces one of its files, and reads the model."""

    NODES = "name,holding_cost,shortage_cost\nHub,0.5,0\nZürich,1.25,9\nLyon,1,1200.5\n"
    LINKS = (
        "from,to,share,lead_time\n"
        "plant,Hub,1,3\nHub,Zürich,0.6,1\nplant,Zürich,0.4,0\nHub,Lyon,1,2\n"
    )
    SALES = "date,Zürich,Lyon\n2025-01-13,1234.5,2\n2025-01-14,0,3\n2025-01-15,6,4\n"

    def __init__(self, path: Path):
        self.path = path
        self.notices = []

    def write(self, name, content):
        path = self.path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def workbook(self, name, **sheets):
        """Written by another library than the one that optinv writes with."""
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(self.path / name)
        return self.path / name

    def model_file(self, nodes=NODES, links=LINKS, sales=SALES, top="", demand="", tables=""):
        for name, content in (("nodes.csv", nodes), ("links.csv", links), ("sales.csv", sales)):
            if content is not None:
                self.write(name, content)
        history = "" if sales is None else f'[demand]\nfile = "sales.csv"\n{demand}\n'
        return self.write(
            "net.toml",
            f'sources = ["plant"]\nnodes = "nodes.csv"\nlinks = "links.csv"\n{top}\n'
            f"{history}[tables]\n{tables}\n",
        )

    def read(self, path=None, **files):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                return read_model_file(path or self.model_file(**files))
            finally:
                assert all(warning.category is InputWarning for warning in caught)
                self.notices = [self.local(warning.message) for warning in caught]

    def load(self, path=None, **files):
        return self.read(path, **files).model()

    def faults(self, path=None, **files):
        with pytest.raises(InputError) as error:
            self.load(path, **files)
        return [self.local(fault) for fault in error.value.faults]

    def fault(self, path=None, **files):
        (only,) = self.faults(path, **files)
        return only

    def local(self, message):
        return str(message).replace(f"{self.path}{os.sep}", "")


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)


@pytest.fixture
def facts():
    """All that a model holds, in a form that == compares: a History has no == of its own."""

    def of(model):
        keys = model.__dataclass_fields__.keys() - {"name", "notices"}
        fields = {key: getattr(model, key) for key in keys}
        if history := fields.pop("history"):
            forecast = history.forecast
            fields["history"] = vars(history) | {
                "values": history.values.tolist(),
                "forecast": None if forecast is None else np.nan_to_num(forecast, nan=-1).tolist(),
            }
        return fields

    return of
