<routes>
    <!-- Ten minutes of Poisson arrivals. Rates are in cars per second. -->
    <flow id="eastbound" from="west-a" to="c-east" end="600" period="exp({{eastbound}})" departSpeed="max"/>
    <flow id="westbound" from="east-c" to="a-west" end="600" period="exp({{westbound}})" departSpeed="max"/>
    <flow id="a-south" from="an-a" to="a-as" end="600" period="exp({{side}})" departSpeed="max"/>
    <flow id="a-north" from="as-a" to="a-an" end="600" period="exp({{side}})" departSpeed="max"/>
    <flow id="b-south" from="bn-b" to="b-bs" end="600" period="exp({{side}})" departSpeed="max"/>
    <flow id="b-north" from="bs-b" to="b-bn" end="600" period="exp({{side}})" departSpeed="max"/>
    <flow id="c-south" from="cn-c" to="c-cs" end="600" period="exp({{side}})" departSpeed="max"/>
    <flow id="c-north" from="cs-c" to="c-cn" end="600" period="exp({{side}})" departSpeed="max"/>
</routes>
