"""Making results: cases, shards, peers and the format of the files."""
