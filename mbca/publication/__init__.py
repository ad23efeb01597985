"""What the public, a provider and the regulator are shown: read models, tables, charts and reports."""
