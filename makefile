BUILD ?= build
JOBS  ?= $(shell getconf _NPROCESSORS_ONLN)
export BUILD

.PHONY: all tests clean format
all tests:
	@$(MAKE) --no-print-directory -j$(JOBS) -f config/build.mk $@

format:
	clang-format -i $$(git ls-files --cached --others --exclude-standard '*.c' '*.h')

clean:
	rm -rf $(BUILD)

.PHONY: test
test: tests
	@test/run $(TEST)
