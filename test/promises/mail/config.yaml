# The config under which the files beside it were stored.
fuzzy_storage: { expire: 0 }
checks: [fuzzy: {}]
