# shellcheck shell=bash
# SPDX-License-Identifier: MIT
#
## usage: ./run vm [OPTION...] CMD...
##
## Runs a program as root in a QEMU guest that has the PCIe card, with the module loaded. The guest
## sees the host's files; only what it writes under the working directory is kept. It has no
## network and no standard input. Variables that begin with RTACCEL_, VK_, MESA_, NIR_ or CMOCKA_
## are passed on. In the guest, $RTACCEL_MODULE is the module's file, and
## 'vm-card unplug|plug [CARD]' pulls a card out or puts one in, and 'vm-card fatal|nonfatal [CARD]'
## has it report a PCI Express error.
##
##   --kernel NAME      stock: Debian's Linux 6.12 (the default)
##                      newest: the latest in Debian 13's backports
##                      debug: 6.12 with KASAN, lockdep and KUnit
##   --debug            the same as --kernel debug
##   --cards N          1 to 4 cards (default 1)
##   --vram SIZE        each card's VRAM, a power of two (default 1G)
##   --memory SIZE      the guest's RAM (default 2G)
##   --numa             split the RAM over two nodes, and add 256M on a DIMM as a third
##   --iommu            put the cards behind an Intel IOMMU
##   --timeout SECONDS  stop the guest after that long (default 600)
##   --append WORDS     add to the kernel's command line, such as rtaccel.PARAMETER=VALUE
##   --no-load          do not load the module; 'modprobe rtaccel' does
##   --no-build         use the user-space build as it is
##   --log FILE         keep the kernel's log there (default build/vm.log)
##
## The exit status is the program's; or 124 after a time-out, or 125 if the kernel warned or the
## guest died.
source "$(dirname "$0")/../lib/common.sh"
use driver module qemu initramfs
help_if_asked "$@"

kernel=stock cards=1 vram=1G memory=2G iommu=false timeout=600 append='' load=true build=true
numa=false log=$ROOT/build/vm.log

parse_options() {
   while [[ ${1:-} == -* ]]; do
      case $1 in
      --debug) kernel=debug ;;
      --numa) numa=true ;;
      --iommu) iommu=true ;;
      --no-load) load=false ;;
      --no-build) build=false ;;
      --kernel | --cards | --vram | --memory | --timeout | --append | --log)
         (($# > 1)) || usage_error "vm: $1 needs a value"
         printf -v "${1#--}" %s "$2"
         shift
         ;;
      --) shift && break ;;
      *) usage_error "vm: unknown option '$1'" ;;
      esac
      shift
   done
   command=("$@")
   (($#)) || usage_error "vm: which program? See ./run vm --help"
   [[ $kernel =~ ^(stock|debug|newest)$ ]] || usage_error "vm: --kernel takes stock, newest or debug"
   [[ $cards =~ ^[1-4]$ ]] || usage_error "vm: --cards takes 1 to 4"
   [[ $timeout =~ ^[1-9][0-9]*$ ]] || usage_error "vm: --timeout takes a number of seconds"
   [[ $vram =~ ^[0-9]+[MG]$ && $memory =~ ^[0-9]+[MG]$ ]] || usage_error "vm: a size is like 512M or 4G"
   [[ $(pwd -P) != / ]] || usage_error "vm: the working directory is writable, so it must not be /"
   can_run_guest || die "vm: $NO_GUEST"
}

# The script that the guest runs.
print_job() {
   local name
   export_driver plain
   for name in $(compgen -e | grep -E '^(RTACCEL|VK|MESA|NIR|CMOCKA)_'); do
      echo "export $name=${!name@Q}"
   done
   printf 'export PATH=%q\n' "$ROOT/scripts/guest/bin:$PATH:/usr/sbin:/sbin"
   echo "export RTACCEL_DEVICE=pci HOME=/root LANG=C.UTF-8 XDG_RUNTIME_DIR=/run/user/0"
   echo "export RTACCEL_MODULE=/lib/modules/$KERNEL_RELEASE/updates/rtaccel.ko"
   printf 'cd %q || exit 125\n' "$(pwd -P)"
   ! $load || echo "modprobe rtaccel || exit 125"
   echo "exec ${command[*]@Q}"
}

# QEMU's options are separated by commas, and take a double one for a comma.
escaped() {
   echo "${1//,/,,}"
}

card_device() {
   echo "rtaccel,id=card$1,bus=slot$1,vram=$vram,model=$(escaped "$work/model.so")"
}

# /dev/kvm can exist where the CPU cannot virtualize, and the guest then hangs.
accelerator() {
   if [[ -w /dev/kvm ]] && grep -qwE 'vmx|svm' /proc/cpuinfo; then
      echo kvm
   else
      echo tcg
   fi
}

# The guest's time-stamp counter is the host's, and a guest on a busy host measures it wrongly.
# BogoMIPS is twice its rate in MHz, whatever the CPU's clock is doing.
tsc_argument() {
   awk '$1 == "bogomips" { printf "tsc=reliable tsc_early_khz=%d", $3 * 500; exit }' /proc/cpuinfo
}

add_numa_arguments() {
   local mib=$(($(numfmt --from=iec "$memory") >> 20)) node
   local sizes=($((mib / 2)) $((mib - mib / 2)) 256)
   arguments+=(-smp "2,sockets=2" -m "${mib}M,slots=1,maxmem=$((mib + sizes[2]))M")
   for node in 0 1 2; do
      arguments+=(-object "memory-backend-ram,id=ram$node,size=${sizes[node]}M")
   done
   arguments+=(
      -numa "node,cpus=0,memdev=ram0" -numa "node,cpus=1,memdev=ram1" -numa node
      -device "pc-dimm,memdev=ram2,node=2"
   )
}

set_qemu_arguments() {
   local card port tag share=security_model=none,multidevs=remap
   local keep_state=x-pcie-pm-no-soft-reset=on
   local cmdline="console=ttyS0 loglevel=5 panic=-1 oops=panic mitigations=off no_timer_check"
   cmdline+=" $(tsc_argument) cryptomgr.notests log_buf_len=4M"
   arguments=(
      -machine "q35,accel=$(accelerator),sata=off,smbus=off,i8042=off,kernel-irqchip=split"
      -cpu "max,la57=off" -smp 2 -m "$memory" -nodefaults -no-user-config -display none -no-reboot
      -L /usr/share/seabios -L /usr/share/qemu
      -global ICH9-LPC.acpi-pci-hotplug-with-bridge-support=off
      -serial "file:$work/kernel" -monitor "pipe:$work/monitor"
   )
   if $numa; then
      add_numa_arguments
      cmdline+=" memhp_default_state=online"
   fi
   if $iommu; then
      arguments+=(-device "intel-iommu,intremap=on")
      cmdline+=" intel_iommu=on iommu.strict=1"
   fi
   arguments+=(
      -kernel "$KERNEL_IMAGE" -initrd "$work/initramfs" -append "$cmdline $append"
      -fsdev "local,id=host,path=/,readonly=on,$share"
      -fsdev "local,id=work,path=$(escaped "$(pwd -P)"),$share"
   )
   for ((card = 0; card < cards; card++)); do
      arguments+=(-device "pcie-root-port,id=slot$card,chassis=1,slot=$((card + 1))")
      arguments+=(-device "$(card_device "$card")")
   done
   # Neither 9p nor, on newer kernels, a serial port survives the reset that a suspend brings. Only
   # an Express device can do without it.
   for tag in host work serial; do
      arguments+=(-device "pcie-root-port,id=$tag-port,chassis=2,slot=$((++card)),hotplug=off")
   done
   for tag in host work; do
      arguments+=(-device "virtio-9p-pci,fsdev=$tag,mount_tag=$tag,bus=$tag-port,$keep_state")
   done
   arguments+=(-device "virtio-serial-pci,ioeventfd=off,max_ports=5,bus=serial-port,$keep_state")
   for port in stdout stderr status control; do
      arguments+=(-chardev "file,id=$port,append=on,path=$(escaped "$work/$port")")
      arguments+=(-device "virtserialport,chardev=$port,name=$port")
   done
}

# Turns vm-card's requests into monitor commands. The guest gets no other use of the monitor.
serve_requests() {
   local request card
   while read -r request card; do
      [[ $card =~ ^[0-3]$ ]] || continue
      case $request in
      unplug) echo "qom-set /machine/peripheral/card$card present false" ;;
      plug) echo "device_add $(card_device "$card")" ;;
      fatal) echo "pcie_aer_inject_error card$card MALF_TLP" ;;
      nonfatal) echo "pcie_aer_inject_error card$card POISON_TLP" ;;
      esac
   done
}

run_guest() {
   local follow
   touch "$work"/{stdout,stderr,status,control,kernel,monitor.out}
   mkfifo "$work/monitor.in"
   timeout --foreground --kill-after 5 "$timeout" "$QEMU" "${arguments[@]}" </dev/null \
      >"$work/qemu" 2>&1 &
   guest=$!
   follow=(tail --follow --bytes +1 --sleep-interval 0.1 --pid "$guest")
   "${follow[@]}" "$work/stdout" &
   "${follow[@]}" "$work/stderr" >&2 &
   "${follow[@]}" "$work/control" | serve_requests 1<>"$work/monitor.in" &
   qemu_status=0
   wait "$guest" || qemu_status=$?
   guest=
   wait
   tr -d '\r' <"$work/kernel" >"$log"
}

exit_with_verdict() {
   local status taint
   local trouble='WARNING:|BUG[: ]|Oops|Kernel panic|Call Trace:|UBSAN:|INFO: task|rcu.*stall'
   trouble+='|DMA-API: .*(device driver|exceeded)|DMAR: .*fault (addr|status)|suspected memory leak'
   # A bad page, a crash, a warning or a soft lock-up.
   local bad_taints=$((1 << 5 | 1 << 7 | 1 << 9 | 1 << 14))

   read -r status taint <"$work/status" || true
   if grep -aE -m 1 -B 8 -A 60 "$trouble" "$log" >&2 || ((${taint:-0} & bad_taints)); then
      say "the guest's kernel warned; its log is $log"
      exit 125
   elif [[ -n $status ]]; then
      exit "$status"
   fi
   tail -n 20 "$log" "$work/qemu" --quiet >&2
   if ((qemu_status == 124)); then
      say "the guest was stopped after $timeout seconds; its kernel's log is $log"
      exit 124
   fi
   say "the guest ended early, and QEMU with status $qemu_status; the kernel's log is $log"
   exit 125
}

parse_options "$@"
need_packages build exec vm
! $build || need_driver plain "${command[@]}"
need_qemu
need_module "$kernel"

guest=
work=$(mktemp -d)
trap '[[ -z $guest ]] || kill "$guest"; rm -rf "$work"' EXIT
# A copy, so that a card plugged in later is the same card whatever has been built since.
cp "$ROOT/build/userspace/model/librtaccel-model.so" "$work/model.so"
(print_job) >"$work/job"
mapfile -t modules < <(find "$MODULE_DIR" -name '*.ko')
make_initramfs "$work/initramfs" "$work/job" "${modules[@]}"
set_qemu_arguments
run_guest
exit_with_verdict
