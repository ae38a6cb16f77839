<?xml version="1.0" encoding="ISO-8859-1"?>
<modeling>
<generator><i name="program" type="string">vasp</i><i name="version" type="string">6.4.2</i>
</generator>
<incar><i name="ALGO" type="string">Normal</i>
<i name="EDIFF">1e-06</i>
<i name="EDIFFG">-0.02</i>
<i name="ENCUT">520.0</i>
<i name="GGA" type="string">Pe</i>
<i name="IBRION" type="int">2</i>
<i name="ISIF" type="int">3</i>
<i name="ISMEAR" type="int">0</i>
<i name="ISPIN" type="int">2</i>
<i name="ISYM" type="int">0</i>
<i name="LASPH" type="logical">T</i>
<i name="LCHARG" type="logical">T</i>
<i name="LDAU" type="logical">T</i>
<v name="LDAUJ">0.0 0.0 0.0</v>
<v name="LDAUL" type="int">-1 2 -1</v>
<i name="LDAUTYPE" type="int">2</i>
<v name="LDAUU">0.0 3.9 0.0</v>
<i name="LMAXMIX" type="int">4</i>
<i name="LORBIT" type="int">11</i>
<i name="LREAL" type="logical">F</i>
<i name="LWAVE" type="logical">T</i>
<v name="MAGMOM">0.0 3.87 4.64 4.6 0.0 0.0 0.0 0.0</v>
<i name="NCORE" type="int">4</i>
<i name="NELM" type="int">200</i>
<i name="NSW" type="int">99</i>
<i name="PREC" type="string">Accurate</i>
<i name="SIGMA">0.05</i>
<i name="ICHARG" type="int">1</i>
</incar>
<kpoints><generation param="Gamma"><v type="int" name="divisions">1 1 1</v>
<v name="usershift">0 0 0</v></generation>
<varray name="kpointlist"><v>    0.00000000000000     0.00000000000000     0.00000000000000</v>
</varray><varray name="weights"><v>    1.00000000000000</v>
</varray></kpoints>
<parameters><i name="ALGO" type="string">Normal</i>
<i name="EDIFF">1e-06</i>
<i name="EDIFFG">-0.02</i>
<i name="ENCUT">520.0</i>
<i name="GGA" type="string">Pe</i>
<i name="IBRION" type="int">2</i>
<i name="ISIF" type="int">3</i>
<i name="ISMEAR" type="int">0</i>
<i name="ISPIN" type="int">2</i>
<i name="ISYM" type="int">0</i>
<i name="LASPH" type="logical">T</i>
<i name="LCHARG" type="logical">T</i>
<i name="LDAU" type="logical">T</i>
<v name="LDAUJ">0.0 0.0 0.0</v>
<v name="LDAUL" type="int">-1 2 -1</v>
<i name="LDAUTYPE" type="int">2</i>
<v name="LDAUU">0.0 3.9 0.0</v>
<i name="LMAXMIX" type="int">4</i>
<i name="LORBIT" type="int">11</i>
<i name="LREAL" type="logical">F</i>
<i name="LWAVE" type="logical">T</i>
<v name="MAGMOM">0.0 3.87 4.64 4.6 0.0 0.0 0.0 0.0</v>
<i name="NCORE" type="int">4</i>
<i name="NELM" type="int">200</i>
<i name="NSW" type="int">99</i>
<i name="PREC" type="string">Accurate</i>
<i name="SIGMA">0.05</i>
<i name="ICHARG" type="int">1</i>
<i name="NELECT">16.0</i>
<i name="NBANDS" type="int">2</i>

</parameters>
<atominfo><atoms>8</atoms><types>3</types>
<array name="atoms"><set><rc><c>Li</c><c>1</c></rc><rc><c>Mn</c><c>1</c></rc><rc><c>Mn</c><c>1</c></rc><rc><c>Mn</c><c>1</c></rc><rc><c>O</c><c>1</c></rc><rc><c>O</c><c>1</c></rc><rc><c>O</c><c>1</c></rc><rc><c>O</c><c>1</c></rc></set></array>
<array name="atomtypes"><set><rc><c>1</c><c>Li</c><c>1.0</c><c>2.0</c><c>PAW_PBE Li_sv 01Jan2000</c></rc><rc><c>3</c><c>Mn</c><c>1.0</c><c>2.0</c><c>PAW_PBE Mn_pv 01Jan2000</c></rc><rc><c>4</c><c>O</c><c>1.0</c><c>2.0</c><c>PAW_PBE O 01Jan2000</c></rc></set></array></atominfo>
<structure name="initialpos"><crystal><varray name="basis"><v>   -0.00011495156609    -2.10906278842114    -2.11216091036908</v>
<v>    4.21915359541705    -2.10951293176610     2.11284095684621</v>
<v>   -2.10963259837124    -4.21902901987157     2.11294940183228</v>
</varray></crystal><varray name="positions"><v>    0.00419549764770     0.00318057511965    -0.00490916554585</v>
<v>    0.75251047715995     0.24628337223135     0.50124125188105</v>
<v>    0.49987366590007     0.49999850076137     0.00095414253585</v>
<v>    0.24875445254767     0.74781646447369     0.50090687376150</v>
<v>    0.11820324240569     0.37702310792862     0.75359403922279</v>
<v>    0.87358071648702     0.62341510172173     0.24971956084231</v>
<v>    0.62364745278210     0.87669032298945     0.74819294395935</v>
<v>    0.37923449506980     0.12559255477414     0.25030035334301</v>
</varray></structure>
<calculation><scstep><energy><i name="e_fr_energy">-37.314159999999994</i>
<i name="e_wo_entrp">-37.314159999999994</i>
<i name="e_0_energy">-37.314159999999994</i>
</energy></scstep>
<scstep><energy><i name="e_fr_energy">-37.414159999999995</i>
<i name="e_wo_entrp">-37.414159999999995</i>
<i name="e_0_energy">-37.414159999999995</i>
</energy></scstep>
<scstep><energy><i name="e_fr_energy">-37.414159999999995</i>
<i name="e_wo_entrp">-37.414159999999995</i>
<i name="e_0_energy">-37.414159999999995</i>
</energy></scstep>
<structure><crystal><varray name="basis"><v>   -0.00011495156609    -2.10906278842114    -2.11216091036908</v>
<v>    4.21915359541705    -2.10951293176610     2.11284095684621</v>
<v>   -2.10963259837124    -4.21902901987157     2.11294940183228</v>
</varray></crystal><varray name="positions"><v>    0.00419549764770     0.00318057511965    -0.00490916554585</v>
<v>    0.75251047715995     0.24628337223135     0.50124125188105</v>
<v>    0.49987366590007     0.49999850076137     0.00095414253585</v>
<v>    0.24875445254767     0.74781646447369     0.50090687376150</v>
<v>    0.11820324240569     0.37702310792862     0.75359403922279</v>
<v>    0.87358071648702     0.62341510172173     0.24971956084231</v>
<v>    0.62364745278210     0.87669032298945     0.74819294395935</v>
<v>    0.37923449506980     0.12559255477414     0.25030035334301</v>
</varray></structure><varray name="forces"><v>    0.50000000000000     0.00000000000000     0.00000000000000</v>
<v>    0.50000000000000     0.00000000000000     0.00000000000000</v>
<v>    0.50000000000000     0.00000000000000     0.00000000000000</v>
<v>    0.50000000000000     0.00000000000000     0.00000000000000</v>
<v>    0.50000000000000     0.00000000000000     0.00000000000000</v>
<v>    0.50000000000000     0.00000000000000     0.00000000000000</v>
<v>    0.50000000000000     0.00000000000000     0.00000000000000</v>
<v>    0.50000000000000     0.00000000000000     0.00000000000000</v>
</varray><varray name="stress"><v>    0.00000000000000     0.00000000000000     0.00000000000000</v>
<v>    0.00000000000000     0.00000000000000     0.00000000000000</v>
<v>    0.00000000000000     0.00000000000000     0.00000000000000</v>
</varray><energy><i name="e_fr_energy">-37.414159999999995</i>
<i name="e_wo_entrp">-37.414159999999995</i>
<i name="e_0_energy">-37.414159999999995</i>
</energy></calculation>
