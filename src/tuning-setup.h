/* The constants of the set-up that were chosen by measurement or by judgement, each with its reason. */
#pragma once

/* The nodes that a Lanczos step takes through its vector operations at a time. Three such chunks fit the first-level cache. */
#define SUMFAC_LANCZOS_CHUNK 1024
