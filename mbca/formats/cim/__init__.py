"""IEC 62325 documents of the Nordic aFRR capacity market.

incoming/   reads providers' bids and acknowledgements, and the TSOs' demand
outgoing/   writes acknowledgements, results, the demand, and bids as a provider would send them
codes       the codes of the implementation guide, and the EICs of zones and control areas
writing     builds XML: elements, parties, periods, ids and file names
"""
