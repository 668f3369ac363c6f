# SPDX-License-Identifier: MIT

# Builds the selftests with only a C compiler and libdrm's headers.
#
#   make [OUTPUT=DIRECTORY] [CC='gcc -m32'] [run_tests]

OUTPUT ?= ../../build/selftests
CFLAGS ?= -O2 -g -Wall
FLAGS := -std=gnu11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -I../../include -I../../uapi \
	$(shell pkg-config --cflags libdrm)

HEADERS := $(wildcard *.h ../../include/rtaccel/*.h ../../uapi/drm/*.h)
SHARED := check.c client.c job.c machine.c structure.c
objects = $(patsubst %.c,$(OUTPUT)/%.o,$(SHARED) $(1))

all: $(OUTPUT)/rta-selftest $(OUTPUT)/rta-stress

$(OUTPUT)/rta-selftest: $(call objects,harness.c udmabuf.c $(sort $(wildcard test_*.c)))
$(OUTPUT)/rta-stress: $(call objects,stress.c stress_worker.c)
$(OUTPUT)/rta-selftest $(OUTPUT)/rta-stress:
	$(CC) -pthread $(LDFLAGS) -o $@ $^

$(OUTPUT)/%.o: %.c $(HEADERS)
	@mkdir -p $(OUTPUT)
	$(CC) $(FLAGS) $(CFLAGS) -c -o $@ $<

run_tests: $(OUTPUT)/rta-selftest
	$<

.PHONY: all run_tests
