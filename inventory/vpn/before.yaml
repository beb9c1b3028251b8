# Two VPNs on the plain network. The bank's three data centres share one route distinguisher, so
# the reflectors send every branch to Amsterdam. The shop has a distinguisher on each PE.
include: [../plain.yaml]
families: [ipv4, vpnv4]
defaults:
  routers: {families: [ipv4]}

routers:
  rr1: &vpn {families: [ipv4, vpnv4]}
  rr2: *vpn
  amsterdam:
    <<: *vpn
    vrfs:
      bank: &bank {rd: "64500:100", import: ["64500:100"], export: ["64500:100"]}
  milan: {<<: *vpn, vrfs: {bank: *bank}}
  warsaw: {<<: *vpn, vrfs: {bank: *bank}}
  dublin: {<<: *vpn, vrfs: {bank: *bank}}
  kyiv: {<<: *vpn, vrfs: {bank: *bank}}
  zurich: {<<: *vpn, vrfs: {bank: *bank}}
  rome:
    <<: *vpn
    vrfs:
      bank: *bank
      shop: {rd: "10.0.0.24:200", import: ["64500:200"], export: ["64500:200"]}
  madrid:
    <<: *vpn
    vrfs:
      shop: {rd: "10.0.0.19:200", import: ["64500:200"], export: ["64500:200"]}
  vienna:
    <<: *vpn
    vrfs:
      shop: {rd: "10.0.0.30:200", import: ["64500:200"], export: ["64500:200"]}
  lisbon:
    <<: *vpn
    vrfs:
      shop: {rd: "10.0.0.14:200", import: ["64500:200"], export: ["64500:200"]}
