"""The command sumfac-mesh: converts a mesh for Sumfac with meshio, or says what it holds."""
