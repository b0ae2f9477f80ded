.PHONY: study study-faults

study-faults: $(READY)
	$(BIN)/python -m benchmarks.fault_study

study: study-faults
	$(BIN)/python -m benchmarks.coverage_study
