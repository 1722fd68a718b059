"""How ratings move outside any program, and each structure's pace."""
