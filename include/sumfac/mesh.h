/* Meshes from files, adaptivity and output; a part of petscsumfac.h. */
#pragma once
