"""Give a raw table the shape of its kind: a row for each id or pair, named columns and typed cells."""
