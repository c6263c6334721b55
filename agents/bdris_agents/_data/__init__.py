"""Expert demonstrations as Minari datasets."""

from .collecting import collect
from .demonstrations import demonstrate, describe_labels
from .export import export_transitions
from .store import dataset_id, labels_digest, open_dataset

__all__ = [
    "collect",
    "dataset_id",
    "demonstrate",
    "describe_labels",
    "export_transitions",
    "labels_digest",
    "open_dataset",
]
