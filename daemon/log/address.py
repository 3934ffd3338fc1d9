"""Which log to use."""

from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass, field
from pathlib import Path

from .credentials import Credentials
from .embedded import open_embedded
from .interface import DAEMON, Log, Role
from .kafka.clients import Cluster
from .kafka.log import open_kafka


@dataclass(frozen=True, kw_only=True)
class LogAddress:
    """Kafka if `bootstrap` is given, and otherwise the embedded log in `data_dir`."""

    bootstrap: str | None = None
    data_dir: Path = Path("omloop-data")
    prefix: str = "omloop"
    partitions: int = 4
    credentials: Credentials = field(default_factory=Credentials)

    @property
    def cluster(self) -> Cluster | None:
        if not self.bootstrap:
            return None
        return Cluster(
            bootstrap=self.bootstrap, prefix=self.prefix, partitions=self.partitions, credentials=self.credentials
        )

    def open(self, role: Role = DAEMON) -> AbstractAsyncContextManager[Log]:
        cluster = self.cluster
        return open_kafka(cluster, role) if cluster else open_embedded(self.data_dir, self.prefix, role)

    def __str__(self) -> str:
        return f"Kafka at {self.bootstrap}" if self.bootstrap else f"the embedded log in {self.data_dir}"
