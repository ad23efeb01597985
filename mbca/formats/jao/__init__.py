"""Files in the layout of JAO's Publication Tool.

replies     opens a reply, and reads a domain or the maximum border flows
data_sets   reads the other data sets, and net positions
writing     writes a domain in the same layout
"""
