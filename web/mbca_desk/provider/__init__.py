"""The pages of providers and agents. The TSO's staff can read them too, as any one provider."""
