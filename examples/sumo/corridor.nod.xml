<nodes>
    <node id="west" x="-250" y="0"/>
    <node id="east" x="770" y="0"/>
    <node id="a" x="0" y="0" type="traffic_light"/>
    <node id="an" x="0" y="150"/>
    <node id="as" x="0" y="-150"/>
    <node id="b" x="220" y="0" type="traffic_light"/>
    <node id="bn" x="220" y="150"/>
    <node id="bs" x="220" y="-150"/>
    <node id="c" x="520" y="0" type="traffic_light"/>
    <node id="cn" x="520" y="150"/>
    <node id="cs" x="520" y="-150"/>
</nodes>
