# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
# usage: render-user.bash PNG
#
# In a guest where the packages are in place: does what udev would on finding the card, then runs
# the installed demo as an ordinary user, first outside the render group and then in it.
set -eu

card=$(dirname "$(grep -l 'v00001AF4d000010F7' /sys/bus/pci/devices/*/modalias)")
[[ ! -e $card/driver ]]
modprobe "$(<"$card/modalias")"
echo "loaded $(modinfo --filename rtaccel)"
# A number stands in where the host has no such group. groupadd would need to read its /etc/gshadow.
render=$(getent group render | cut -d: -f3)
: "${render:=60999}"
chgrp "$render" /dev/dri/renderD*
chmod 660 /dev/dri/renderD*

install -d -o nobody /run/work
cd /run/work
demo=(env -i RTACCEL_DEVICE=pci /usr/bin/vkcube-rt --device rtaccel --size 200x150 --output demo.png)
user=(setpriv --reuid nobody --regid nogroup)
if "${user[@]}" --clear-groups "${demo[@]}"; then
   echo "a user outside the render group could use the card"
   exit 1
fi
"${user[@]}" --groups "$render" "${demo[@]}"
cp demo.png "$1"
