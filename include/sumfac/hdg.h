/* Hybridizable DG and static condensation; a part of petscsumfac.h. */
#pragma once
