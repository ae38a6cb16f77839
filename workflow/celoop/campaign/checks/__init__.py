"""Finding the structures of the config's checks in the ledger."""
