"""One network, written by hand for each platform in `tests/fixtures/conformance/<platform>/`.

    p1 --5-- rr1 --10-- gw1 --100-- gw2 --10-- pe1
                                       `--20-- pe2

Each router has a file `<name>.conf`, in the style of that platform's operators:

- Loopbacks: rr1 10.0.0.1, gw1 .2, gw2 .3, pe1 .4, pe2 .5, p1 .6. OSPF area 0, with the costs above.
- AS 64500. p1 runs no BGP. rr1 reflects for the other four, in a group or template `CLIENTS`.
- Every iBGP session runs between loopbacks, carries IPv4 and VPNv4, has the password `s3cret-key`
  and a description, and sends communities.
- gw1 peers with 192.0.2.1 in AS 64501 and gw2 with 192.0.2.5 in AS 64502. Both set next-hop-self.
- On import from its clients, rr1 rejects IPv4 prefixes longer than /24.
- On import, pe1 gives LOCAL_PREF 150 to IPv4 routes with the community 64500:1.
- pe2 originates 198.51.100.0/24.
"""

import yaml

from orr_automation import import_intent, load_intent
from orr_automation._platforms import platform_named
from orr_automation._platforms.capabilities import for_release
from orr_automation._platforms.common.editing import revise
from orr_automation._platforms.deployment import deployment_of
from tests.support import FIXTURES

PASSWORD = "s3cret-key"


class Network:
    """The configs as text, and their import as data that a test may edit."""

    def __init__(self, name, folder):
        self.name, self.platform = name, platform_named(name)
        self.source = FIXTURES / "conformance" / name
        self.configs = {file.stem: file.read_text() for file in sorted(self.source.glob("*.conf"))}
        self.file = folder / "intent.yaml"
        self.load(self.source)

    def load(self, folder):
        self.file.unlink(missing_ok=True)
        self.imported = import_intent(self.file, files=[folder])
        self.data = yaml.safe_load(self.file.read_text())

    @property
    def intent(self):
        self.file.write_text(yaml.safe_dump(self.data))
        return load_intent(self.file)

    def group(self, *clients, root=None):
        """ORR where the platform has it, and else ADD-PATH."""
        release = self.data["routers"]["rr1"].get("release", self.platform.default_release)
        can = for_release(self.platform.capabilities, release)
        selects, families = can.selects, ["ipv4"]
        if can.view_per_session and "vpnv4" in can.orr_families:
            families.append("vpnv4")
        how = {"add_path": "all"}
        if "root" in selects:
            how = {"select": {"by": "root", "roots": [root or clients[0]]}}
        elif "client" in selects:
            how = {"select": {"by": "client"}}
        return {"clients": list(clients), "families": families, **how}

    def plan(self):
        """The revision of each router that changes."""
        deployment = deployment_of(self.intent)
        deployment.require_supported()
        found = {
            name: revise(self.platform, self.configs[name], target)
            for name, target in deployment.targets.items()
        }
        return {name: revision for name, revision in found.items() if revision.changes}

    def push(self):
        revisions = self.plan()
        self.configs |= {name: self.platform.text(each.new) for name, each in revisions.items()}
        assert self.plan() == {}
        return revisions

    def toward(self, address, router="rr1", family="ipv4"):
        speaker = self.platform.read_config(self.configs[router]).speaker
        return next(n for n in speaker.neighbors if (n.address, n.family) == (address, family))
