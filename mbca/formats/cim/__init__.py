"""IEC 62325 documents of the Nordic aFRR capacity market."""
