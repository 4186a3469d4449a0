"""The cloud retrieval. In the order of the ATBDs' flowcharts: mask, phase, top, optical properties, types."""
