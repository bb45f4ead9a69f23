# The Python package, as a folder for PYTHONPATH, and the converter of meshes. build.mk includes this.
PYTHON  ?= $(firstword $(wildcard /usr/bin/python3) python3)
PACKAGE := $(BUILD)/python/sumfac
MODULES := $(wildcard python/sumfac/*.py) python/sumfac/py.typed

.PHONY: python
python: $(MODULES:%=$(BUILD)/%) $(PACKAGE)/_binding.abi3.so

$(MODULES:%=$(BUILD)/%): $(BUILD)/%: %
	@mkdir -p $(@D) && cp $< $@

$(BUILD)/obj/python/binding.c: python/binding.py python/glue.h $(MODULES) $(HEADERS)
	$(call say,CFFI)
	$(Q)rm -f $@ && $(PYTHON) -B $< $@ >/dev/null

# cffi writes for Python's stable ABI, so the module serves other versions of Python too. Its warnings are not ours to mend.
$(PACKAGE)/_binding.abi3.so: $(BUILD)/obj/python/binding.c $(LIBRARY)
	$(call say,CC)
	@ln -sf ../../lib/$(SONAME) $(@D)
	$(Q)$(CC) -shared -fPIC $(CFLAGS) -O1 -g0 -Iinclude -Isrc -Ipython $(PETSC_CFLAGS) \
	  -isystem "$$($(PYTHON) -c 'import sysconfig; print(sysconfig.get_path("include"))')" $< \
	  $(LDFLAGS) -L$(BUILD)/lib -Wl,-rpath,'$$ORIGIN' -lsumfac $(PETSC_LIBS) -o $@

# The converter is only copied, so that `make` needs no Python. BUILD has the layout of an installation.
CONVERTER := $(patsubst python/%,$(BUILD)/share/sumfac/%,$(wildcard python/sumfac_mesh/*.py))

all: $(BUILD)/bin/sumfac-mesh $(CONVERTER)

$(CONVERTER): $(BUILD)/share/sumfac/%: python/%
	@mkdir -p $(@D) && cp $< $@

# It is written each time, as PYTHON may have changed.
$(BUILD)/bin/sumfac-mesh: python/sumfac-mesh.py always
	@mkdir -p $(@D) && { echo "#!$$(command -v $(PYTHON) || echo /usr/bin/env python3)" && cat $<; } >$@.$$PPID
	@chmod 755 $@.$$PPID && mv $@.$$PPID $@
