/* The services that every layer above the kernels uses. */
#pragma once

#include "sys/agree.h"
#include "sys/attach.h"
#include "sys/compat.h"
#include "sys/events.h"
#include "sys/isa.h"
#include "sys/memory.h"
#include "sys/vec.h"
