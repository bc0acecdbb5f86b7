"""Tell the user where a change to models or code decides what a study reuses or repeats."""

import itertools
import warnings
from collections.abc import Iterable, Mapping

from optinv.errors import OptinvWarning, listing, show
from optinv.evaluation.fingerprint import state_digest
from optinv.snapshots import Snapshots
from optinv.study.folder import StudyFolder
from optinv.study.jobs import Entry


class WatchedSnapshots(Snapshots):
    """Notices a change in what no copy can keep apart, such as a global or a generator."""

    def __init__(self) -> None:
        super().__init__()
        self._first_states: list[str] = []

    def take(self, value: object) -> bytes:
        snapshot, known = super().take(value), len(self._first_states)
        new = itertools.islice(reversed(self.shared.values()), len(self.shared) - known)
        self._first_states += reversed([state_digest(part) for part in new])
        return snapshot

    def has_changed(self) -> bool:
        return self._first_states != [state_digest(part) for part in self.shared.values()]


def warn_of_replaced_runs(
    folder: StudyFolder, earlier: Iterable[Entry], missing: Iterable[Entry]
) -> None:
    """Of the `missing` runs, those that the `earlier` plan had finished under another key."""
    keys = {_place(entry): entry.key for entry in earlier}
    replaced = [
        entry
        for entry in missing
        if (key := keys.get(_place(entry), entry.key)) != entry.key and folder.load(key)
    ]
    if replaced:
        models = listing(list(dict.fromkeys(show(entry.model) for entry in replaced)), most=3)
        count = (
            "1 finished run is" if len(replaced) == 1 else f"{len(replaced):,} finished runs are"
        )
        message = (
            f"{folder.path}: {count} made again, for {models}: a model, a setting, your code or "
            "a version is not what it was. The earlier results stay in the folder, but leave the "
            "table. If you changed nothing, look for a model that is made differently each time, "
            "or for code that keeps state."
        )
        warnings.warn(message, OptinvWarning, stacklevel=3)


def warn_of_shared_state(owners: Mapping[str, WatchedSnapshots]) -> None:
    if changed := [name for name, snapshots in owners.items() if snapshots.has_changed()]:
        message = (
            f"While the study ran, state changed in {listing(changed)}: a global, a class "
            "attribute, a closure or a generator. Runs share such state, so a result may depend "
            "on the runs before it, and a second call may make the runs again. Keep state in "
            "plain attributes of the object, which each run gets a copy of."
        )
        warnings.warn(message, OptinvWarning, stacklevel=3)


def _place(entry: Entry) -> tuple[object, ...]:
    return entry.model, entry.policy, entry.optimizer, entry.objective, entry.seed
