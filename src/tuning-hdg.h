/* The tuning constants of PCHDGPAMG on cells inside which kappa varies. */
#pragma once

/* A cell of HDG is rough if kappa varies by more than this inside it. Q1 then leaves it slow modes that only the smoother reaches. */
#define SUMFAC_HDG_ROUGH_RATIO 100

/* With more than this share of rough cells, the iterations fall as fast as the steps grow, and rounded matrices make the steps cheap. */
#define SUMFAC_HDGPAMG_ROUGH_SHARE 0.25

/* The steps in that case, over the degree; the fastest on the shell. */
#define SUMFAC_HDGPAMG_ROUGH_STEPS_PER_DEGREE 3
