"""One uplink slot, in which the PRBs, the MCS and the quantisation bits of each user are all chosen."""
