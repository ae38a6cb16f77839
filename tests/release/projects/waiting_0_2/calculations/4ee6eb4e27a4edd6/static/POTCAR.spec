Li_sv
Mn_pv
O
