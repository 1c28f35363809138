"""From a config to stored runs: settings → seeded runs → batches → Parquet."""
