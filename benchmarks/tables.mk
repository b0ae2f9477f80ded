.PHONY: bench-tables

bench-tables: $(READY)
	$(BIN)/python -m benchmarks.tables
