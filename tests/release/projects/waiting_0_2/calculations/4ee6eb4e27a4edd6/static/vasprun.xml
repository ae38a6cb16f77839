<?xml version="1.0" encoding="ISO-8859-1"?>
<modeling>
<generator><i name="program" type="string">vasp</i><i name="version" type="string">6.4.2</i>
</generator>
<incar><i name="ALGO" type="string">Normal</i>
<i name="EDIFF">1e-06</i>
<i name="ENCUT">520.0</i>
<i name="GGA" type="string">Pe</i>
<i name="ISMEAR" type="int">0</i>
<i name="ISPIN" type="int">2</i>
<i name="ISYM" type="int">0</i>
<i name="LASPH" type="logical">T</i>
<i name="LCHARG" type="logical">F</i>
<i name="LDAU" type="logical">T</i>
<v name="LDAUJ">0.0 0.0 0.0</v>
<v name="LDAUL" type="int">-1 2 -1</v>
<i name="LDAUTYPE" type="int">2</i>
<v name="LDAUU">0.0 3.9 0.0</v>
<i name="LMAXMIX" type="int">4</i>
<i name="LORBIT" type="int">11</i>
<i name="LREAL" type="logical">F</i>
<i name="LWAVE" type="logical">F</i>
<v name="MAGMOM">0.0 3.87 0.0 0.0</v>
<i name="NCORE" type="int">4</i>
<i name="NELM" type="int">200</i>
<i name="NSW" type="int">0</i>
<i name="PREC" type="string">Accurate</i>
<i name="SIGMA">0.05</i>
<i name="ICHARG" type="int">1</i>
<i name="ISTART" type="int">1</i>
</incar>
<kpoints><generation param="Gamma"><v type="int" name="divisions">1 1 1</v>
<v name="usershift">0 0 0</v></generation>
<varray name="kpointlist"><v>    0.00000000000000     0.00000000000000     0.00000000000000</v>
</varray><varray name="weights"><v>    1.00000000000000</v>
</varray></kpoints>
<parameters><i name="ALGO" type="string">Normal</i>
<i name="EDIFF">1e-06</i>
<i name="ENCUT">520.0</i>
<i name="GGA" type="string">Pe</i>
<i name="ISMEAR" type="int">0</i>
<i name="ISPIN" type="int">2</i>
<i name="ISYM" type="int">0</i>
<i name="LASPH" type="logical">T</i>
<i name="LCHARG" type="logical">F</i>
<i name="LDAU" type="logical">T</i>
<v name="LDAUJ">0.0 0.0 0.0</v>
<v name="LDAUL" type="int">-1 2 -1</v>
<i name="LDAUTYPE" type="int">2</i>
<v name="LDAUU">0.0 3.9 0.0</v>
<i name="LMAXMIX" type="int">4</i>
<i name="LORBIT" type="int">11</i>
<i name="LREAL" type="logical">F</i>
<i name="LWAVE" type="logical">F</i>
<v name="MAGMOM">0.0 3.87 0.0 0.0</v>
<i name="NCORE" type="int">4</i>
<i name="NELM" type="int">200</i>
<i name="NSW" type="int">0</i>
<i name="PREC" type="string">Accurate</i>
<i name="SIGMA">0.05</i>
<i name="ICHARG" type="int">1</i>
<i name="ISTART" type="int">1</i>
<i name="NELECT">8.0</i>
<i name="NBANDS" type="int">2</i>

</parameters>
<atominfo><atoms>4</atoms><types>3</types>
<array name="atoms"><set><rc><c>Li</c><c>1</c></rc><rc><c>Mn</c><c>1</c></rc><rc><c>O</c><c>1</c></rc><rc><c>O</c><c>1</c></rc></set></array>
<array name="atomtypes"><set><rc><c>1</c><c>Li</c><c>1.0</c><c>2.0</c><c>PAW_PBE Li_sv 01Jan2000</c></rc><rc><c>1</c><c>Mn</c><c>1.0</c><c>2.0</c><c>PAW_PBE Mn_pv 01Jan2000</c></rc><rc><c>2</c><c>O</c><c>1.0</c><c>2.0</c><c>PAW_PBE O 01Jan2000</c></rc></set></array></atominfo>
<structure name="initialpos"><crystal><varray name="basis"><v>    0.00124394665187    -2.10304805209241    -2.10566012007636</v>
<v>    0.00128622529841    -2.10322478248133     2.10583685046529</v>
<v>   -4.19990204970347     0.00253017195028    -0.00004227864654</v>
</varray></crystal><varray name="positions"><v>    0.00089450346833    -0.00027294024317     0.00370792407305</v>
<v>    0.50049336096518     0.49542709365732     0.50216153988325</v>
<v>    0.00241709779500     0.00285908413160     0.49724917206320</v>
<v>    0.49619503777149     0.50198676245425    -0.00311863601950</v>
</varray></structure>
<calculation><scstep><energy><i name="e_fr_energy">-18.85344</i>
<i name="e_wo_entrp">-18.85344</i>
<i name="e_0_energy">-18.85344</i>
</energy></scstep>
<scstep><energy><i name="e_fr_energy">-18.95344</i>
<i name="e_wo_entrp">-18.95344</i>
<i name="e_0_energy">-18.95344</i>
</energy></scstep>
<scstep><energy><i name="e_fr_energy">-18.95344</i>
<i name="e_wo_entrp">-18.95344</i>
<i name="e_0_energy">-18.95344</i>
</energy></scstep>
<structure><crystal><varray name="basis"><v>    0.00124394665187    -2.10304805209241    -2.10566012007636</v>
<v>    0.00128622529841    -2.10322478248133     2.10583685046529</v>
<v>   -4.19990204970347     0.00253017195028    -0.00004227864654</v>
</varray></crystal><varray name="positions"><v>    0.00089450346833    -0.00027294024317     0.00370792407305</v>
<v>    0.50049336096518     0.49542709365732     0.50216153988325</v>
<v>    0.00241709779500     0.00285908413160     0.49724917206320</v>
<v>    0.49619503777149     0.50198676245425    -0.00311863601950</v>
</varray></structure><varray name="forces"><v>    0.00000000000000     0.00000000000000     0.00000000000000</v>
<v>    0.00000000000000     0.00000000000000     0.00000000000000</v>
<v>    0.00000000000000     0.00000000000000     0.00000000000000</v>
<v>    0.00000000000000     0.00000000000000     0.00000000000000</v>
</varray><varray name="stress"><v>    0.00000000000000     0.00000000000000     0.00000000000000</v>
<v>    0.00000000000000     0.00000000000000     0.00000000000000</v>
<v>    0.00000000000000     0.00000000000000     0.00000000000000</v>
</varray><energy><i name="e_fr_energy">-18.95344</i>
<i name="e_wo_entrp">-18.95344</i>
<i name="e_0_energy">-18.95344</i>
</energy><eigenvalues><array><set><set comment="spin 1"><set comment="kpoint 1"><r>0.0 1.0</r><r>2.0 0.0</r></set></set><set comment="spin 2"><set comment="kpoint 1"><r>0.0 1.0</r><r>2.0 0.0</r></set></set></set></array></eigenvalues><dos><i name="efermi">1.0</i>
<total><array><set><set comment="spin 1"><r>0.0 1.0 1.0</r><r>1.0 0.0 1.0</r><r>2.0 1.0 2.0</r></set><set comment="spin 2"><r>0.0 1.0 1.0</r><r>1.0 0.0 1.0</r><r>2.0 1.0 2.0</r></set></set></array></total></dos></calculation>
<structure name="finalpos"><crystal><varray name="basis"><v>    0.00124394665187    -2.10304805209241    -2.10566012007636</v>
<v>    0.00128622529841    -2.10322478248133     2.10583685046529</v>
<v>   -4.19990204970347     0.00253017195028    -0.00004227864654</v>
</varray></crystal><varray name="positions"><v>    0.00089450346833    -0.00027294024317     0.00370792407305</v>
<v>    0.50049336096518     0.49542709365732     0.50216153988325</v>
<v>    0.00241709779500     0.00285908413160     0.49724917206320</v>
<v>    0.49619503777149     0.50198676245425    -0.00311863601950</v>
</varray></structure>
</modeling>
