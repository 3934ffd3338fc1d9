"""Which log to use."""

from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from pathlib import Path

from .embedded import open_embedded
from .interface import Log
from .kafka import open_kafka
from .kafka_clients import Cluster


@dataclass(frozen=True, kw_only=True)
class LogAddress:
    """Kafka if `bootstrap` is given, and otherwise the embedded log in `data_dir`."""

    bootstrap: str | None = None
    data_dir: Path = Path("omloop-data")
    prefix: str = "omloop"
    partitions: int = 4

    def open(self) -> AbstractAsyncContextManager[Log]:
        if self.bootstrap:
            return open_kafka(Cluster(bootstrap=self.bootstrap, prefix=self.prefix, partitions=self.partitions))
        return open_embedded(self.data_dir, self.prefix)

    def __str__(self) -> str:
        return f"Kafka at {self.bootstrap}" if self.bootstrap else f"the embedded log in {self.data_dir}"
