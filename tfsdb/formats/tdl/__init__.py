"""TDL, the notation of DELPH-IN grammars, which queries and patterns use too."""
