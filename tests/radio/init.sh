#!/bin/busybox sh
# The guest's first process: the host's root under two layers, with whatever is written kept in memory.
/bin/busybox --install -s /bin
for module in $(cat /order); do insmod "/modules/$module"; done
mkdir /host /layer /own /memory /new
for share in host layer own; do
  mount -t 9p -o trans=virtio,version=9p2000.L,ro,cache=loose,msize=512000 $share /$share
done
mount -t tmpfs none /memory
mkdir /memory/upper /memory/work
mount -t overlay -o lowerdir=/own:/layer:/host,upperdir=/memory/upper,workdir=/memory/work none /new
mount -t devtmpfs none /new/dev
exec switch_root /new /bin/bash /guest.sh "$@"
