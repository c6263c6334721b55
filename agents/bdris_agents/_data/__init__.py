"""Expert demonstrations as Minari datasets."""

from .collecting import collect
from .demonstrations import demonstrate, describe_labels, rehearse_labels
from .export import export_transitions
from .store import dataset_id, labels_digest, open_dataset
