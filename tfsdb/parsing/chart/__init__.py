"""The compiled part of the parser: the network of rules, the edges, and filling the chart."""
