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
<v name="LDAUJ">0.0 0.0</v>
<v name="LDAUL" type="int">2 -1</v>
<i name="LDAUTYPE" type="int">2</i>
<v name="LDAUU">3.9 0.0</v>
<i name="LMAXMIX" type="int">4</i>
<i name="LORBIT" type="int">11</i>
<i name="LREAL" type="logical">F</i>
<i name="LWAVE" type="logical">F</i>
<v name="MAGMOM">5.0 0.6</v>
<i name="NCORE" type="int">4</i>
<i name="NELM" type="int">200</i>
<i name="NSW" type="int">99</i>
<i name="PREC" type="string">Accurate</i>
<i name="SIGMA">0.05</i>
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
<v name="LDAUJ">0.0 0.0</v>
<v name="LDAUL" type="int">2 -1</v>
<i name="LDAUTYPE" type="int">2</i>
<v name="LDAUU">3.9 0.0</v>
<i name="LMAXMIX" type="int">4</i>
<i name="LORBIT" type="int">11</i>
<i name="LREAL" type="logical">F</i>
<i name="LWAVE" type="logical">F</i>
<v name="MAGMOM">5.0 0.6</v>
<i name="NCORE" type="int">4</i>
<i name="NELM" type="int">200</i>
<i name="NSW" type="int">99</i>
<i name="PREC" type="string">Accurate</i>
<i name="SIGMA">0.05</i>
<i name="NELECT">4.0</i>
<i name="NBANDS" type="int">2</i>

</parameters>
<atominfo><atoms>2</atoms><types>2</types>
<array name="atoms"><set><rc><c>Mn</c><c>1</c></rc><rc><c>O</c><c>1</c></rc></set></array>
<array name="atomtypes"><set><rc><c>1</c><c>Mn</c><c>1.0</c><c>2.0</c><c>PAW_PBE Mn_pv 01Jan2000</c></rc><rc><c>1</c><c>O</c><c>1.0</c><c>2.0</c><c>PAW_PBE O 01Jan2000</c></rc></set></array></atominfo>
<structure name="initialpos"><crystal><varray name="basis"><v>   -0.00119302573299     2.10159205539414     2.10278203516994</v>
<v>    2.09892890085006     0.00015600974248     2.10143299969447</v>
<v>    2.09639725396519     2.09771137303380     0.00268765662735</v>
</varray></crystal><varray name="positions"><v>   -0.00381678107530    -0.00065822558230    -0.00276318150837</v>
<v>    0.50381678107530     0.50065822558230     0.50276318150837</v>
</varray></structure>
<calculation><scstep><energy><i name="e_fr_energy">-8.947600000000001</i>
<i name="e_wo_entrp">-8.947600000000001</i>
<i name="e_0_energy">-8.947600000000001</i>
</energy></scstep>
<scstep><energy><i name="e_fr_energy">-9.047600000000001</i>
<i name="e_wo_entrp">-9.047600000000001</i>
<i name="e_0_energy">-9.047600000000001</i>
</energy></scstep>
<scstep><energy><i name="e_fr_energy">-9.047600000000001</i>
<i name="e_wo_entrp">-9.047600000000001</i>
<i name="e_0_energy">-9.047600000000001</i>
</energy></scstep>
<structure><crystal><varray name="basis"><v>   -0.00119649719074     2.10770725293621     2.10890069530666</v>
<v>    2.10503634916407     0.00015646369852     2.10754773441740</v>
<v>    2.10249733571120     2.10381527859408     0.00269547715139</v>
</varray></crystal><varray name="positions"><v>   -0.00381678107530    -0.00065822558230    -0.00276318150837</v>
<v>    0.50381678107530     0.50065822558230     0.50276318150837</v>
</varray></structure><varray name="forces"><v>    0.50000000000000     0.00000000000000     0.00000000000000</v>
<v>    0.50000000000000     0.00000000000000     0.00000000000000</v>
</varray><varray name="stress"><v>    0.00000000000000     0.00000000000000     0.00000000000000</v>
<v>    0.00000000000000     0.00000000000000     0.00000000000000</v>
<v>    0.00000000000000     0.00000000000000     0.00000000000000</v>
</varray><energy><i name="e_fr_energy">-9.047600000000001</i>
<i name="e_wo_entrp">-9.047600000000001</i>
<i name="e_0_energy">-9.047600000000001</i>
</energy></calculation>
<calculation><scstep><energy><i name="e_fr_energy">-8.957600000000001</i>
<i name="e_wo_entrp">-8.957600000000001</i>
<i name="e_0_energy">-8.957600000000001</i>
</energy></scstep>
<scstep><energy><i name="e_fr_energy">-9.0576</i>
<i name="e_wo_entrp">-9.0576</i>
<i name="e_0_energy">-9.0576</i>
</energy></scstep>
<scstep><energy><i name="e_fr_energy">-9.0576</i>
<i name="e_wo_entrp">-9.0576</i>
<i name="e_0_energy">-9.0576</i>
</energy></scstep>
<structure><crystal><varray name="basis"><v>   -0.00119997874971     2.11384024443638     2.11503715947691</v>
<v>    2.11116156888753     0.00015691897547     2.11368026175173</v>
<v>    2.10861516743146     2.10993694525513     0.00270332043154</v>
</varray></crystal><varray name="positions"><v>   -0.00381678107530    -0.00065822558230    -0.00276318150837</v>
<v>    0.50381678107530     0.50065822558230     0.50276318150837</v>
</varray></structure><varray name="forces"><v>    0.50000000000000     0.00000000000000     0.00000000000000</v>
<v>    0.50000000000000     0.00000000000000     0.00000000000000</v>
</varray><varray name="stress"><v>    0.00000000000000     0.00000000000000     0.00000000000000</v>
<v>    0.00000000000000     0.00000000000000     0.00000000000000</v>
<v>    0.00000000000000     0.00000000000000     0.00000000000000</v>
</varray><energy><i name="e_fr_energy">-9.0576</i>
<i name="e_wo_entrp">-9.0576</i>
<i name="e_0_energy">-9.0576</i>
</energy></calculation>
<calculation><scstep><energy><i name="e_fr_energy">-8.967600000000001</i>
<i name="e_wo_entrp">-8.967600000000001</i>
<i name="e_0_energy">-8.967600000000001</i>
</energy></scstep>
<scstep><energy><i name="e_fr_energy">-9.0676</i>
<i name="e_wo_entrp">-9.0676</i>
<i name="e_0_energy">-9.0676</i>
</energy></scstep>
<scstep><energy><i name="e_fr_energy">-9.0676</i>
<i name="e_wo_entrp">-9.0676</i>
<i name="e_0_energy">-9.0676</i>
</energy></scstep>
<structure><crystal><varray name="basis"><v>   -0.00120347043930     2.11999108167138     2.12119147948675</v>
<v>    2.11730461173157     0.00015737557718     2.11983063347026</v>
<v>    2.11475080077474     2.11607642469807     0.00271118653401</v>
</varray></crystal><varray name="positions"><v>   -0.00381678107530    -0.00065822558230    -0.00276318150837</v>
<v>    0.50381678107530     0.50065822558230     0.50276318150837</v>
</varray></structure><varray name="forces"><v>    0.00000000000000     0.00000000000000     0.00000000000000</v>
<v>    0.00000000000000     0.00000000000000     0.00000000000000</v>
</varray><varray name="stress"><v>    0.00000000000000     0.00000000000000     0.00000000000000</v>
<v>    0.00000000000000     0.00000000000000     0.00000000000000</v>
<v>    0.00000000000000     0.00000000000000     0.00000000000000</v>
</varray><energy><i name="e_fr_energy">-9.0676</i>
<i name="e_wo_entrp">-9.0676</i>
<i name="e_0_energy">-9.0676</i>
</energy><eigenvalues><array><set><set comment="spin 1"><set comment="kpoint 1"><r>0.0 1.0</r><r>2.0 0.0</r></set></set><set comment="spin 2"><set comment="kpoint 1"><r>0.0 1.0</r><r>2.0 0.0</r></set></set></set></array></eigenvalues><dos><i name="efermi">1.0</i>
<total><array><set><set comment="spin 1"><r>0.0 1.0 1.0</r><r>1.0 0.0 1.0</r><r>2.0 1.0 2.0</r></set><set comment="spin 2"><r>0.0 1.0 1.0</r><r>1.0 0.0 1.0</r><r>2.0 1.0 2.0</r></set></set></array></total></dos></calculation>
<structure name="finalpos"><crystal><varray name="basis"><v>   -0.00120347043930     2.11999108167138     2.12119147948675</v>
<v>    2.11730461173157     0.00015737557718     2.11983063347026</v>
<v>    2.11475080077474     2.11607642469807     0.00271118653401</v>
</varray></crystal><varray name="positions"><v>   -0.00381678107530    -0.00065822558230    -0.00276318150837</v>
<v>    0.50381678107530     0.50065822558230     0.50276318150837</v>
</varray></structure>
</modeling>
