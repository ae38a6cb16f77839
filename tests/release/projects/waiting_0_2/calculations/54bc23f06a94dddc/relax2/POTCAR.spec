Mn_pv
O
