#!/bin/sh
# Runs the steps of this calculation in turn, for example:  sh run.sh mpirun -np 32 vasp_std
# It stops at a step that is interrupted or unconverged. Run it again: it skips finished steps
# and goes on from CONTCAR.
set -eu
[ $# -gt 0 ] || { echo "usage: sh $0 COMMAND THAT STARTS VASP" >&2; exit 2; }
cd "$(dirname "$0")"

among() { case " $2 " in *" $1 "*) return 0 ;; esac; return 1; }

# Prints why a step has not finished, or nothing if it has.
complaint() {
    [ ! -f "$1/step.json" ] || return 0
    [ -f "$1/OUTCAR" ] || { echo "VASP did not finish"; return 0; }
    if among "$1" "relax1 relax2"; then relaxing=1; else relaxing=0; fi
    awk -v relaxing=$relaxing '
        /EDIFF *=.*stopping-criterion/ { sub(/.*= */, ""); limit = $1 + 0 }
        /total energy-change \(2\. order\)/ { sub(/.*: */, ""); sub(/\(.*/, ""); change = $1 + 0 }
        /aborting loop/ { loop = $0 }
        /reached required accuracy/ { relaxed = 1 }
        /General timing and accounting/ { ended = 1 }
        END {
            if (!ended) print "VASP did not finish"
            else if (loop ~ /hard stop/) print "a STOPCAR ended VASP"
            else if (loop ~ /not reached/ || (limit && change * change > 100 * limit * limit))
                print "the electrons did not converge"
            else if (relaxing && !relaxed) print "the relaxation did not converge"
        }' "$1/OUTCAR"
}

# Gives this step the file $1 of the one before, and the tag $2 that reads it.
take_over() {
    [ -s "$previous/$1" ] || return 0
    cp "$previous/$1" "$step/$1"
    grep -q "^$2 *=" "$step/INCAR" || echo "$2 = 1" >>"$step/INCAR"
}

# The last column of the last table of moments.
moments() {
    awk '/magnetization \(x\)/ { list = ""; inside = 1; next }
         inside && /^tot|^ *[a-zA-Z]/ { inside = 0 }
         inside && $1 ~ /^[0-9]+$/ { list = list " " $NF }
         /magnetization \(y\)/ { list = "" }
         END { print list }' "$1"
}

# Eight lines of heading, then one for each atom counted in line 7.
whole() {
    [ -s "$1" ] && [ "$(wc -l <"$1")" -ge "$(awk 'NR == 7 { for (i = 1; i <= NF; i++) n += $i } END { print n + 8 + (NR < 8) }' "$1")" ]
}

# Steps before the last one that has a POSCAR have served their purpose.
current=
for step in relax1 relax2 static; do
    if [ -f "$step/POSCAR" ]; then current=$step; fi
done

previous=
for step in relax1 relax2 static; do
    if [ "$step" = "$current" ]; then current=; fi
    if [ -z "$current" ] && [ -n "$(complaint "$step")" ]; then
        if whole "$step/CONTCAR"; then
            cp "$step/CONTCAR" "$step/POSCAR.tmp" && mv "$step/POSCAR.tmp" "$step/POSCAR"
        elif [ ! -f "$step/POSCAR" ]; then
            list=$(moments "$previous/OUTCAR")
            if [ -n "$list" ]; then
                sed "s/^MAGMOM *=.*/MAGMOM =$list/" "$step/INCAR" >"$step/INCAR.tmp"
                mv "$step/INCAR.tmp" "$step/INCAR"
            fi
            if among "$previous" "relax1 relax2"; then take_over CHGCAR ICHARG; fi
            if among "$previous" "relax2"; then take_over WAVECAR ISTART; fi
            cp "$previous/CONTCAR" "$step/POSCAR.tmp" && mv "$step/POSCAR.tmp" "$step/POSCAR"
        fi
        if [ -f POTCAR ] && [ ! -f "$step/POTCAR" ]; then cp POTCAR "$step"; fi
        rm -f "$step/STOPCAR"
        (cd "$step" && "$@" >vasp.out)
        why=$(complaint "$step")
        [ -z "$why" ] || { echo "$PWD/$step: $why. Run this again to go on." >&2; exit 1; }
    fi
    previous=$step
done

for step in relax1 relax2 static; do
    for name in CHGCAR WAVECAR; do rm -f "$step/$name"; done
done
