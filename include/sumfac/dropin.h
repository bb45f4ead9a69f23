/* Matrix-free Jacobians on a DMPlex; a part of petscsumfac.h. */
#pragma once
