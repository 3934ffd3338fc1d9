"""Everything that crosses the wire or a disk, as msgspec structs."""
