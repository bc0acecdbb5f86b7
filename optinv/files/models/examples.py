"""The ready models that come with optinv."""

from pathlib import Path

from optinv.errors import Fault, InputError, raise_faults, show, suggest
from optinv.saving import StrPath, write_bytes

_WORKBOOK = "workbook"


def list_examples() -> dict[str, str]:
    """Each example's name, with one line about it: the first comment of its model file."""
    described = {}
    for name, path in _model_files().items():
        described[name] = path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
    return described | {_WORKBOOK: "A whole model in one Excel workbook, to fill in with your own."}


def copy_example(name: str, folder: StrPath = ".") -> list[Path]:
    """Copy an example into `folder`, over nothing. Returns the new files, the model file first."""
    if name not in (known := list_examples()):
        raise InputError(f"There is no example {show(name)}. {suggest(name, known)}")
    if name == _WORKBOOK:
        from optinv.files.models.model_writer import save_blank_workbook

        copy = Path(folder, f"{_WORKBOOK}.xlsx")
        _make_room([copy])
        save_blank_workbook(copy)
        return [copy]
    model = _model_files()[name]
    tables = sorted(model.parent.glob("*.csv")) if model.parent != _root() else []
    copies = {Path(folder, path.relative_to(_root())): path for path in (model, *tables)}
    _make_room(list(copies))
    for copy, original in copies.items():
        write_bytes(copy, original.read_bytes())
    return list(copies)


def _root() -> Path:
    """A wheel carries the examples inside the package; a checkout has them beside it."""
    package = Path(__file__).parents[2]
    return package / "examples" if (package / "examples").is_dir() else package.parent / "models"


def _model_files() -> dict[str, Path]:
    single = sorted(_root().glob("*.toml"), key=lambda path: (len(path.name), path.name))
    with_tables = sorted(_root().glob("*/model.toml"))
    return {path.stem: path for path in single} | {path.parent.name: path for path in with_tables}


def _make_room(copies: list[Path]) -> None:
    raise_faults(
        Fault("already exists; move it away, or copy into another folder.", str(copy))
        for copy in copies
        if copy.exists()
    )
    try:
        copies[0].parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        message = f"the folder cannot be made: {str(error.strerror).lower()}. Choose another."
        raise InputError(Fault(message, str(copies[0].parent))) from error
