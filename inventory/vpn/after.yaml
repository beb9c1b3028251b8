# The cure that leaves the PEs alone: the reflectors choose for each branch from where it stands.
include: [before.yaml]

groups:
  branches:
    clients: [dublin, kyiv, rome, zurich]
    select: {by: client}
    families: [vpnv4]
