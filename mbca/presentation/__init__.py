"""Figures, tables and charts for people. The site and the self-contained reports are both made of these."""
